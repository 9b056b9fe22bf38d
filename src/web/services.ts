import type { Sessions } from '../accounts/sessions.js';
import type { HubServices } from '../hub/services.js';
import type { Renderer } from './render/renderer.js';

export interface WebServices extends HubServices {
  readonly sessions: Sessions;
  readonly renderer: Renderer;
  /** Undefined if the node serves no SSH. */
  sshPort(): string | undefined;
  /** What a visitor may be told of an error. */
  explain(error: unknown): { readonly code: string; readonly status: number; readonly message: string };
}
