import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { keepForOffline } from './hosting/register';
import { App } from './shell/App';
import './styles/base.css';
import './styles/shell.css';

const root = document.getElementById('root');
if (!root) throw new Error('The page has no #root element.');
createRoot(root).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
keepForOffline(import.meta.url);
