// What a page is given, and what it gives.

import type { Child } from 'hono/jsx';
import { createContext, useContext } from 'hono/jsx';
import type { Caller } from '../accounts/caller.js';
import type { ByteString } from '../git/byte-string.js';
import type { Visitor } from '../hub/api.js';
import type { Posted } from './form.js';
import type { WebServices } from './services.js';

export interface Visit {
  readonly services: WebServices;
  readonly visitor: Visitor;
  readonly caller: Caller;
  /** What the path of every link begins with: empty, unless the server is under a sub-path. */
  readonly base: string;
  /** The rest of this page's path, with its query. */
  readonly here: string;
  readonly params: Readonly<Record<string, string | undefined>>;
  /** The segments of the parameter `rest`. */
  readonly rest: readonly ByteString[];
  readonly query: Readonly<Record<string, string | undefined>>;
  readonly signal: AbortSignal;
  /** The key of the browser's session, and what its forms have to send back. */
  readonly session: { readonly key: string; readonly formToken: string } | undefined;
  /** A form that was refused, so that what was typed is not lost. */
  readonly refused?: Posted;
}

export interface Screen {
  readonly title: string;
  /** Across the page, above any message. */
  readonly header?: Child;
  readonly body: Child;
}

export interface Outcome {
  /** Where to go, if not back to the same page. Without the `base`. */
  readonly to?: string;
  readonly notice?: string;
  /** Shown with the notice, this once. */
  readonly secret?: string;
  /** The key of a session that has begun, or null for one that has ended. */
  readonly session?: string | null;
}

/** Each has to authorise its caller, as every job in accounts/ and repo/ does. */
export interface Page {
  show(visit: Visit): Promise<Screen | { readonly to: string }>;
  /** By the name that a form gives. */
  readonly actions?: Readonly<Record<string, (visit: Visit, form: Posted) => Promise<Outcome>>>;
}

export const VisitContext = createContext<Visit | undefined>(undefined);

export function useVisit(): Visit {
  const visit = useContext(VisitContext);
  if (!visit) throw new Error('a component was rendered outside a page');
  return visit;
}
