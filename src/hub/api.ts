// How a JSON route is declared: once, for routing, validation and the OpenAPI document alike.
import { OpenAPIRegistry, OpenApiGeneratorV31 } from '@asteasolutions/zod-to-openapi';
import { type Context, Hono } from 'hono';
import { z } from 'zod';
import type { Caller } from '../accounts/caller.js';
import type { Page } from '../accounts/page.js';
import { GitpailError, quote } from '../errors.js';
import type { Limits } from '../limits.js';
import { VERSION } from '../version.js';
import { type BodyOptions, fieldsOf, readJson } from './request-body.js';

/** What the server knows of whoever sent a request. */
export interface Visitor {
  /** Fails if the request has a token that is not valid, or a session that another site could be riding on. */
  identify(options?: { readonly checksForm: boolean }): Promise<Caller>;
  /** The address that failed attempts are counted against. */
  readonly client: string;
  /** What the URLs in a response begin with. */
  readonly baseUrl: string;
}

export interface ApiEnv {
  Variables: { visitor: Visitor };
}

type ParamsOf<Path extends string> = Path extends `${string}{${infer Name}}${infer Rest}`
  ? (Name extends `${infer Bare}+` ? Bare : Name) | ParamsOf<Rest>
  : never;

interface Declaration<
  Path extends string,
  Query extends z.ZodObject,
  Body extends z.ZodType,
  Result extends z.ZodType,
> extends BodyOptions {
  readonly method: 'get' | 'post' | 'put' | 'patch' | 'delete';
  /** With parameters in braces. `{path+}` may have slashes in it. */
  readonly path: Path;
  readonly summary: string;
  readonly query?: Query;
  readonly body?: Body;
  /** Without one, the response is an empty object. */
  readonly result?: Result;
}

export interface ApiRequest<Param extends string, Query, Body> {
  readonly caller: Caller;
  readonly visitor: Visitor;
  readonly params: Record<Param, string>;
  readonly query: Query;
  readonly body: Body;
  readonly raw: Request;
  setHeader(name: string, value: string): void;
  /** Returns the page's items, and links the response to the next page. */
  paged<Item>(page: Page<Item>): Item[];
}

export const pageQuery = z.object({
  cursor: z.string().default('').describe('From the Link header of the page before'),
  limit: z.coerce
    .number()
    .int()
    .min(1)
    .transform((limit) => Math.min(limit, 1000))
    .default(100)
    .describe('At most 1000 are given'),
});

const errorBody = z.object({ error: z.string() });
const asJson = (schema: z.ZodType) => ({ 'application/json': { schema } });

/** From OpenAPI's spelling of a path to the router's. */
export const toPattern = (path: string) =>
  path.replace(/\{(\w+)\}/g, ':$1').replace(/\{(\w+)\+\}/, ':$1{[^]+}');

export class Api {
  readonly app = new Hono<ApiEnv>();
  readonly #registry = new OpenAPIRegistry();
  readonly #limits: Limits;

  constructor(limits: Limits) {
    this.#limits = limits;
    this.#registry.registerComponent('securitySchemes', 'token', { type: 'http', scheme: 'bearer' });
  }

  /** Adds to the OpenAPI document alone, for a route that is served elsewhere. */
  describe({
    method,
    path,
    summary,
    query,
    body,
    result,
  }: Declaration<string, z.ZodObject, z.ZodType, z.ZodType>): void {
    const names = Array.from(path.matchAll(/\{(\w+)\+?\}/g), ([, name]) => name);
    const params = z.object(Object.fromEntries(names.map((name) => [name, z.string()])));
    this.#registry.registerPath({
      method,
      path: path.replace('+}', '}'),
      summary,
      request: { params, query, body: body && { required: true, content: asJson(body) } },
      responses: {
        200: { description: 'Done', content: asJson(result ?? z.object({})) },
        default: { description: 'Refused, or failed', content: asJson(errorBody) },
      },
    });
  }

  /** The handler must authorise its caller, as every job in accounts/ and repo/ does. */
  route<
    Path extends string,
    Query extends z.ZodObject,
    Body extends z.ZodType,
    Result extends z.ZodType = z.ZodVoid,
  >(
    declaration: Declaration<Path, Query, Body, Result>,
    handle: (
      request: ApiRequest<ParamsOf<Path>, z.output<Query>, z.output<Body>>,
    ) => Promise<z.output<Result>>,
  ): void {
    const { method, path, query, body } = declaration;
    this.describe(declaration);
    this.app.on(method, toPattern(path), async (c) => {
      const { visitor } = c.var;
      // The caller is identified again once the body is in, which a client can put off as long as it likes.
      if (body) await visitor.identify();
      const json = body && (await readJson(c.req.raw, this.#limits, declaration));
      const answer = await handle({
        caller: await visitor.identify(),
        visitor,
        params: c.req.param() as Record<ParamsOf<Path>, string>,
        query: (query &&
          validate('query', query, fieldsOf(new URL(c.req.url).searchParams))) as z.output<Query>,
        body: (body && validate('body', body, json)) as z.output<Body>,
        raw: c.req.raw,
        setHeader: (name, value) => c.header(name, value),
        paged: (page) => linkToNext(c, page),
      });
      return c.json(answer ?? {}, 200, { 'Cache-Control': 'no-store' });
    });
  }

  document(baseUrl: string): object {
    return new OpenApiGeneratorV31(this.#registry.definitions).generateDocument({
      openapi: '3.1.0',
      info: { title: 'gitpail', version: VERSION },
      servers: [{ url: baseUrl }],
      security: [{ token: [] }, {}],
    });
  }
}

export function validate<Schema extends z.ZodType>(
  where: string,
  schema: Schema,
  input: unknown,
): z.output<Schema> {
  const parsed = schema.safeParse(input);
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  const field = issue?.path.length ? ` at ${quote(issue.path.join('.'))}` : '';
  throw new GitpailError('bad-request', `invalid ${where}${field}: ${issue?.message.slice(0, 300)}`);
}

/** The link is absolute, as the hub clients need. */
function linkToNext<Item>(c: Context<ApiEnv>, { items, next }: Page<Item>): Item[] {
  if (next === undefined) return items;
  const url = new URL(c.req.url);
  url.searchParams.set('cursor', next);
  // As it was sent, less any sub-path. The router's own is decoded.
  const segments = url.pathname.split('/').slice(1 - c.req.path.split('/').length);
  c.header('Link', `<${c.var.visitor.baseUrl}/${segments.join('/')}${url.search}>; rel="next"`);
  return items;
}
