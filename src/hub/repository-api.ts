// What the routes of one repository share.
import { z } from 'zod';
import { openRepository, openToWrite } from '../repo/access.js';
import type { Reading } from '../repo/fetch.js';
import type { Writing } from '../repo/move-ref.js';
import { type RepositoryName, type RepositoryType, showAddress } from '../repo/name.js';
import type { Repository } from '../repo/repositories.js';
import type { ApiRequest } from './api.js';
import type { HubServices } from './services.js';

type Request = ApiRequest<'namespace' | 'name', unknown, unknown>;

/** Python writes `True`. */
export const flag = z.stringbool().default(false);

/** A parameter that may come several times. */
export const repeated = z
  .union([z.array(z.string()), z.string()])
  .default([])
  .transform((values) => [values].flat());

/** For a commit, a tag or a pull request. */
export const message = z
  .string()
  .max(100_000)
  .refine((text) => !text.includes('\0'), 'it cannot have a NUL');

export class RepositoryApi {
  readonly services: HubServices;
  readonly type: RepositoryType;
  readonly base: `/api/${RepositoryType}s/{namespace}/{name}`;

  constructor(services: HubServices, type: RepositoryType) {
    this.services = services;
    this.type = type;
    this.base = `/api/${type}s/{namespace}/{name}`;
  }

  nameIn({ params: { namespace, name } }: Request): RepositoryName {
    return { type: this.type, namespace, name };
  }

  urlOf(request: Request): string {
    return `${request.visitor.baseUrl}/${showAddress(this.nameIn(request))}`;
  }

  async toRead(
    request: Request,
    need: 'read' | 'write' = 'read',
  ): Promise<Reading & { repository: Repository }> {
    const repository = await openRepository(this.services, request.caller, this.nameIn(request), need);
    return {
      packs: this.services.packs,
      repository,
      state: repository.manifest.state,
      signal: request.raw.signal,
    };
  }

  async toWrite(request: Request): Promise<Writing> {
    const target = await openToWrite(this.services, request.visitor.identify, this.nameIn(request));
    return { packs: this.services.packs, target, signal: request.raw.signal };
  }
}
