// The URLs that a batch response gives: the bucket's own, or this server's with a ticket.
import { z } from 'zod';
import { accountRef, refTo } from '../accounts/documents.js';
import type { TicketKind } from '../accounts/tickets.js';
import { GitpailError } from '../errors.js';
import type { LfsObject } from '../git/lfs-pointer.js';
import type { RepositoryAddress } from '../repo/name.js';
import type { UploadPlan } from './batch.js';
import { keys } from './keys.js';
import { idOf } from './objects.js';
import type { LfsConfig, LfsServices } from './services.js';

export const MAX_PARTS = 10_000;
/** The most that S3 and its like take in one PUT. */
const MAX_PUT = 5e9;
/** A batch with more bytes than fit in so many parts gets larger parts, to keep its response small. */
const PARTS_IN_A_BATCH = 30_000;
/** Whoever has a download's URL has the file, whatever has become of their rights. */
const MAX_DOWNLOAD_LIFETIME_MS = 60 * 60 * 1000;
/** An upload need only begin in time, but git-lfs starts it all again if `verify` has expired by its end. */
const VERIFY_GRACE_MS = 24 * 60 * 60 * 1000;

const objectClaims = z.object({ oid: z.string(), size: z.int() });
const uploadClaims = objectClaims.extend({
  repository: z.string(),
  uploader: accountRef,
  partSize: z.int().optional(),
});

export type UploadClaims = z.infer<typeof uploadClaims>;

export const DOWNLOAD: TicketKind<LfsObject> = { purpose: 'lfs download', claims: objectClaims };
export const UPLOAD: TicketKind<UploadClaims> = { purpose: 'lfs upload', claims: uploadClaims };
export const VERIFY: TicketKind<UploadClaims> = { purpose: 'lfs verify', claims: uploadClaims };

export interface Client {
  readonly kind: 'git-lfs' | 'browser' | 'other';
  readonly baseUrl: string;
  readonly address: RepositoryAddress;
}

export interface Action {
  readonly href: string;
  readonly header?: Record<string, string>;
  readonly expires_at: string;
  /** git-lfs prefers this, which needs no clock that is right. */
  readonly expires_in: number;
}

/** The part of its URL for which a ticket is good. */
export function placeOf({ namespace, name }: RepositoryAddress): string {
  return `${namespace}/${name}`.toLowerCase();
}

/** Undefined if the bytes have to pass through the server. */
export async function presignDownload(
  { store, lfs }: LfsServices,
  oid: string,
  disposition?: string,
): Promise<string | undefined> {
  return lfs.proxy
    ? undefined
    : store.presigner?.get(keys.object(oid), downloadExpiry(lfs).expires_in, disposition);
}

export async function downloadAction(
  services: LfsServices,
  client: Client,
  { oid, size }: LfsObject,
): Promise<Action> {
  const expiry = downloadExpiry(services.lfs);
  const direct = await presignerFor(services, client)?.get(keys.object(oid), expiry.expires_in);
  if (direct) return { href: direct, ...expiry };
  const ticket = await services.tickets.issue(
    DOWNLOAD,
    placeOf(client.address),
    { oid, size },
    new Date(expiry.expires_at),
  );
  return { href: hrefOf(client, 'download', ticket), ...expiry };
}

/** Returns a function that gives the actions for each of the plan's objects. */
export function uploadActions(services: LfsServices, client: Client, plan: UploadPlan) {
  const { tickets, lfs } = services;
  const presigner = presignerFor(services, client);
  const partSizeOf = partSizes(services, client, plan);
  const [expiry, verifyExpiry] = [
    expiryAfter(lfs.urlLifetimeMs),
    expiryAfter(lfs.urlLifetimeMs + VERIFY_GRACE_MS),
  ];
  const place = placeOf(client.address);

  return async ({ oid, size }: LfsObject): Promise<{ upload: Action; verify: Action }> => {
    const partSize = partSizeOf(size);
    const claims = { repository: idOf(plan.repository), uploader: refTo(plan.uploader), oid, size, partSize };
    const ticket = await tickets.issue(UPLOAD, place, claims, new Date(expiry.expires_at));
    const href = hrefOf(client, 'upload', ticket);
    const verifyTicket = await tickets.issue(VERIFY, place, claims, new Date(verifyExpiry.expires_at));
    const verify = { href: hrefOf(client, 'verify', verifyTicket), ...verifyExpiry };
    const presign = (part: number, length: number) =>
      presigner?.put(keys.piece(claims.repository, plan.uploader.id, oid, part), length, expiry.expires_in);

    if (partSize === undefined) {
      return { upload: { href: (size <= MAX_PUT && (await presign(0, size))) || href, ...expiry }, verify };
    }
    const parts = Array.from({ length: Math.ceil(size / partSize) }, async (_, index) => {
      const part = index + 1;
      return [part, (await presign(part, lengthOfPart(claims, part))) ?? `${href}&part=${part}`];
    });
    const header = {
      chunk_size: `${partSize}`,
      upload_id: ticket,
      ...Object.fromEntries(await Promise.all(parts)),
    };
    return { upload: { href, header, ...expiry }, verify };
  };
}

/** Zero for a part that the upload does not have. */
export function lengthOfPart({ size, partSize = 0 }: UploadClaims, part: number): number {
  return Number.isInteger(part) && part > 0
    ? Math.max(0, Math.min(partSize, size - (part - 1) * partSize))
    : 0;
}

/** Stock git-lfs knows no parts, and would send their URLs as headers. */
function partSizes(
  { lfs }: LfsServices,
  client: Client,
  { verdicts }: UploadPlan,
): (size: number) => number | undefined {
  const inParts = (size: number) => client.kind !== 'git-lfs' && size > 0 && size >= lfs.multipartThreshold;
  const total = verdicts.reduce(
    (sum, { size, verdict }) => sum + (verdict === 'transfer' && inParts(size) ? size : 0),
    0,
  );
  const least = Math.max(lfs.partSize, Math.ceil(total / PARTS_IN_A_BATCH));
  if (least > MAX_PUT) {
    throw new GitpailError('too-large', 'the batch needs too many parts: ask for fewer objects at a time');
  }
  return (size) => (inParts(size) ? Math.max(least, Math.ceil(size / MAX_PARTS)) : undefined);
}

/** A browser can reach a bucket only if its owner has set up CORS, so it goes through the server. */
function presignerFor({ store, lfs }: LfsServices, client: Client) {
  return lfs.proxy || client.kind === 'browser' ? undefined : store.presigner;
}

/** In the query, a ticket stays out of logs. */
function hrefOf({ baseUrl, address }: Client, action: string, ticket: string): string {
  return `${baseUrl}/api/${address.namespace}/${address.name}.git/info/lfs/${action}?ticket=${ticket}`;
}

function downloadExpiry({ urlLifetimeMs }: LfsConfig): Omit<Action, 'href'> {
  return expiryAfter(Math.min(urlLifetimeMs, MAX_DOWNLOAD_LIFETIME_MS));
}

function expiryAfter(ms: number): Omit<Action, 'href'> {
  const expiresAt = new Date(Date.now() + ms).toISOString();
  return { expires_at: expiresAt.replace(/\.\d+/, ''), expires_in: Math.floor(ms / 1000) };
}
