// Every page, by its path. Those of a repository are the Hugging Face Hub's.
import type { Hono } from 'hono';
import { REPOSITORY_TYPES, type RepositoryType } from '../repo/name.js';
import { keysPage, passwordPage, tokensPage } from './account/credentials.js';
import { joinPage, signInPage, signOutPage, welcomePage } from './account/sign-in.js';
import { storagePage } from './admin/storage.js';
import { usersPage } from './admin/users.js';
import { serveAsset } from './assets.js';
import { homePage } from './explore/home.js';
import { newOrganizationPage, newRepositoryPage } from './explore/new.js';
import { membersPage, profilePage } from './explore/profile.js';
import { blobPage } from './repository/blob.js';
import { deletePage, editPage, newFilePage } from './repository/edit.js';
import { commitPage, commitsPage } from './repository/history.js';
import { pullPage, pullsPage } from './repository/pulls.js';
import { refsPage } from './repository/refs.js';
import { accessPage } from './repository/settings/access.js';
import { generalPage } from './repository/settings/general.js';
import { lfsPage } from './repository/settings/lfs.js';
import { refLogPage } from './repository/settings/ref-log.js';
import { webhooksPage } from './repository/settings/webhooks.js';
import { treePage } from './repository/tree.js';
import { uploadPage } from './repository/upload.js';
import type { WebServices } from './services.js';
import { pagesApp, type WebEnv } from './site.js';
import type { Page } from './visit.js';

const REST = ':rest{[^]+}';

export const OF_SERVER: Record<string, Page> = {
  '/': homePage(undefined),
  ...Object.fromEntries(REPOSITORY_TYPES.map((type) => [`/${type}s`, homePage(type)])),
  '/login': signInPage,
  '/login/welcome': welcomePage,
  '/logout': signOutPage,
  '/join': joinPage,
  '/new': newRepositoryPage,
  '/organizations/new': newOrganizationPage,
  '/organizations/:organization/settings': membersPage,
  '/settings': { show: async () => ({ to: '/settings/tokens' }) },
  '/settings/password': passwordPage,
  '/settings/tokens': tokensPage,
  '/settings/keys': keysPage,
  '/settings/users': usersPage,
  '/settings/storage': storagePage,
  '/:namespace': profilePage,
};

export const OF_REPOSITORY: Record<string, Page> = {
  '': treePage,
  [`/tree/${REST}`]: treePage,
  [`/blob/${REST}`]: blobPage,
  '/commits': commitsPage,
  [`/commits/${REST}`]: commitsPage,
  '/commit/:commit': commitPage,
  '/branches': refsPage,
  '/discussions': pullsPage,
  '/discussions/:number': pullPage,
  [`/upload/${REST}`]: uploadPage,
  [`/new/${REST}`]: newFilePage,
  [`/edit/${REST}`]: editPage,
  [`/delete/${REST}`]: deletePage,
  '/settings': generalPage,
  '/settings/access': accessPage,
  '/settings/lfs': lfsPage,
  '/settings/webhooks': webhooksPage,
  '/settings/ref-log': refLogPage,
};

export function serverPages(services: WebServices): Hono<WebEnv> {
  return pagesApp(services, Object.entries(OF_SERVER)).get('/-/assets/:version/:name', serveAsset);
}

export function repositoryPages(services: WebServices, type: RepositoryType | undefined): Hono<WebEnv> {
  const prefix = `${type ? `/${type}s` : ''}/:namespace/:name`;
  return pagesApp(
    services,
    Object.entries(OF_REPOSITORY).map(([path, page]) => [prefix + path, page]),
  );
}
