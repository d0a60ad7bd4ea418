import { Component, type ReactNode } from 'react';
import { messageOf } from '../../base/errors';

interface State {
  failure: string | null;
}

/** Keeps a part that cannot load or draw from blanking the whole page. */
export class Boundary extends Component<{ children: ReactNode }, State> {
  override state: State = { failure: null };

  static getDerivedStateFromError(error: unknown): State {
    return { failure: messageOf(error) };
  }

  override render(): ReactNode {
    if (this.state.failure === null) return this.props.children;
    return (
      <div className="banner error" role="alert">
        <p>This part of the page could not be shown: {this.state.failure}</p>
        <button onClick={() => this.setState({ failure: null })}>Try again</button>
      </div>
    );
  }
}
