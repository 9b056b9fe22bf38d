// A user or an organisation.
import { deleteOrganization, listMembers, removeMember, setMember } from '../../accounts/organizations.js';
import { GitpailError, hasCode, quote } from '../../errors.js';
import { undeleteRepository } from '../../repo/lifecycle.js';
import { listRepositories } from '../../repo/listing.js';
import { showQuota } from '../../repo/usage.js';
import { Badge, Card, Link, Pager, Rows, Time } from '../parts/basics.js';
import { Action } from '../parts/forms.js';
import { Grants, grantIn } from '../parts/grants.js';
import { Usage } from '../parts/usage.js';
import { withQuery } from '../urls.js';
import type { Page } from '../visit.js';
import { addressOf, PAGE, RepositoryList } from './home.js';

/** Undefined if the caller is refused. */
async function ifAllowed<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (hasCode(error, 'forbidden', 'unauthenticated')) return undefined;
    throw error;
  }
}

export const profilePage: Page = {
  async show({ services, caller, params: { namespace = '' }, query }) {
    const { authorizer, directory } = services;
    await authorizer.authorize(caller, { on: 'public' });
    const account = await directory.find(namespace);
    if (!account) throw new GitpailError('not-found', `there is no user or organisation ${quote(namespace)}`);
    const { name, kind } = account;
    const may = (need: 'write' | 'admin') =>
      ifAllowed(authorizer.authorize(caller, { on: 'namespace', need, name }).then(() => true));
    const request = { author: name, cursor: query.cursor ?? '', limit: PAGE };
    const [{ items, next }, deleted, quota, mayWrite, mayManage] = await Promise.all([
      listRepositories(services, caller, request),
      listRepositories(services, caller, { ...request, cursor: '', deleted: true }),
      ifAllowed(showQuota(services, caller, name)),
      may('write'),
      may('admin'),
    ]);
    const others = !quota ? [] : kind === 'user' ? await authorizer.membershipsOf(account) : account.members;
    return {
      title: name,
      header: (
        <div class="row lone">
          <h1 class="grow">
            {name} <Badge>{kind === 'user' ? 'user' : 'organisation'}</Badge>
          </h1>
          {mayManage && kind === 'organization' && (
            <Link class="button" to={`/organizations/${name}/settings`}>
              Members and settings
            </Link>
          )}
          {mayWrite && (
            <Link class="button primary" to={withQuery('/new', { owner: name })}>
              New repository
            </Link>
          )}
        </div>
      ),
      body: (
        <div class={quota ? 'split' : ''}>
          <div class="stack">
            <RepositoryList items={items} empty="There are no repositories here that you can see." />
            <Pager next={next} />
            {deleted.items.length > 0 && (
              <>
                <h2>Recently deleted</h2>
                <Rows empty="">
                  {deleted.items.map(({ _id, id, type, deletedAt = '' }) => (
                    <li>
                      <div class="grow">
                        {id}
                        <small>
                          {type} · deleted <Time at={deletedAt} />
                        </small>
                      </div>
                      <Action action="undelete" values={{ id: _id }} label="Bring back" />
                    </li>
                  ))}
                </Rows>
              </>
            )}
          </div>
          {quota && (
            <div class="stack">
              <Card title="Storage">
                <Usage quota={quota} />
              </Card>
              {others.length > 0 && (
                <Card title={kind === 'user' ? 'Organisations' : 'Members'}>
                  {others.map((other) => (
                    <div>
                      <Link to={`/${other.name}`}>{other.name}</Link> <Badge>{other.role}</Badge>
                    </div>
                  ))}
                </Card>
              )}
            </div>
          )}
        </div>
      ),
    };
  },
  actions: {
    undelete: async ({ services, caller }, form) => ({
      to: addressOf(await undeleteRepository(services, caller, form.text('id'), undefined)),
      notice: 'The repository is back',
    }),
  },
};

export const membersPage: Page = {
  async show({ services, caller, params: { organization: name = '' } }) {
    await services.authorizer.authorize(caller, { on: 'namespace', need: 'admin', name });
    const members = await listMembers(services, caller, name);
    return {
      title: `Members of ${name}`,
      body: (
        <div class="stack medium">
          <h1>
            Members of <Link to={`/${name}`}>{name}</Link>
          </h1>
          <Grants grants={members} noun="member" />
          <Card title="Delete this organisation" kind="danger">
            <p class="muted">It has to own no repository.</p>
            <Action action="delete" label="Delete organisation" confirm={`Delete ${name}?`} isDangerous />
          </Card>
        </div>
      ),
    };
  },
  actions: {
    async grant({ services, caller, params: { organization = '' } }, form) {
      const { user, role } = await setMember(services, caller, organization, grantIn(form));
      return { notice: `The role of ${user} is ${role}` };
    },
    async revoke({ services, caller, params: { organization = '' } }, form) {
      await removeMember(services, caller, organization, form.text('user'));
      return {
        notice: 'The member is removed',
        ...(form.text('user') === caller?.name && { to: `/${organization}` }),
      };
    },
    async delete({ services, caller, params: { organization = '' } }) {
      await deleteOrganization(services, caller, organization);
      return { to: '/', notice: 'The organisation is deleted' };
    },
  },
};
