// Serves a built site from any folder, as a plain static host would: node e2e/serve.mjs FOLDER PORT
import { createServer } from 'node:http';
import sirv from 'sirv';

const [folder, port] = process.argv.slice(2);
createServer(sirv(folder)).listen(Number(port), '127.0.0.1');
