import { type Store, uniqueId } from '../store/store.js';
import { type Account, accounts, keys, tokenPointers } from './documents.js';
import { generateToken, hashToken } from './token.js';

export const ADMIN = 'admin';

/** Creates the user `admin` if the store has none. */
export function ensureAdmin(store: Store): Promise<Account> {
  const admin = { id: uniqueId(), name: ADMIN, admin: true, createdAt: new Date().toISOString(), tokens: [] };
  return accounts.update(store, keys.account(ADMIN), (current) => current ?? admin);
}

/** Gives the admin a token if it has none. Of several nodes that start together, one gets it to show. */
export async function issueFirstToken(store: Store, admin: Account): Promise<string | undefined> {
  if (admin.tokens.length > 0) return undefined;
  const token = generateToken();
  const record = { name: 'first start', hash: hashToken(token), createdAt: new Date().toISOString() };
  await store.upload(keys.token(record.hash), tokenPointers.encode({ account: ADMIN }));
  const { tokens } = await accounts.update(store, keys.account(ADMIN), (current = admin) =>
    current.tokens.length > 0 ? current : { ...current, tokens: [record] },
  );
  return tokens.some(({ hash }) => hash === record.hash) ? token : undefined;
}
