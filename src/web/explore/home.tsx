import { listRepositories } from '../../repo/listing.js';
import { REPOSITORY_TYPES, type RepositoryType, showAddress } from '../../repo/name.js';
import type { ListedView } from '../../repo/views.js';
import { Badge, Card, Icon, Link, Pager, Tabs, Time } from '../parts/basics.js';
import { UploadCommands } from '../parts/commands.js';
import { Field, Select } from '../parts/forms.js';
import { withQuery } from '../urls.js';
import type { Page, Visit } from '../visit.js';

export const PAGE = 30;
const TITLES = { model: 'Models', dataset: 'Datasets', space: 'Spaces' };

export const addressOf = ({ type, author, id }: ListedView) =>
  `/${showAddress({ type, namespace: author, name: id.slice(author.length + 1) })}`;

export function homePage(type: RepositoryType | undefined): Page {
  return {
    async show(visit) {
      const { services, caller, query, base } = visit;
      const { search, owner, tag, sort, cursor = '' } = query;
      const { items, next } = await listRepositories(services, caller, {
        type,
        search: search?.slice(0, 200),
        author: owner?.trim(),
        tags: tag ? [tag] : [],
        by: sort === 'name' ? undefined : 'createdAt',
        cursor,
        limit: PAGE,
      });
      if (items.length === 0 && !(type || search || owner || tag || cursor))
        return { title: 'Welcome', body: <Welcome visit={visit} /> };
      const title = type ? TITLES[type] : 'All';
      const link = (path: string) => withQuery(path, { search, owner, tag, sort });
      return {
        title: type ? title : 'Repositories',
        header: (
          <>
            <div class="row">
              <h1 class="grow">Repositories</h1>
              {caller && (
                <Link class="button primary" to="/new">
                  New repository
                </Link>
              )}
            </div>
            <Tabs
              label="Types"
              current={title}
              links={[
                ['All', link('/')],
                ...REPOSITORY_TYPES.map((each) => [TITLES[each], link(`/${each}s`)] as const),
              ]}
            />
          </>
        ),
        body: (
          <>
            <form class="row filters" action={`${base}/${type ? `${type}s` : ''}`}>
              <Field label="Name" name="search" value={search} />
              <Field label="Owner" name="owner" value={owner} />
              <Field label="Tag" name="tag" value={tag} />
              <Select
                label="Order"
                name="sort"
                value={sort}
                choices={[
                  ['', 'Newest first'],
                  ['name', 'By name'],
                ]}
              />
              <button type="submit">Filter</button>
            </form>
            <RepositoryList items={items} empty="No repository matches." />
            <Pager next={next} />
          </>
        ),
      };
    },
  };
}

export function RepositoryList({ items, empty }: { items: readonly ListedView[]; empty: string }) {
  if (items.length === 0) return <p class="card blank">{empty}</p>;
  return (
    <ul class="tiles">
      {items.map((item) => (
        <li class="card">
          <div class="row">
            <Icon name={item.type} />
            <Link class="grow title" to={addressOf(item)}>
              {item.id}
            </Link>
            {item.private && <Badge>private</Badge>}
          </div>
          <small>
            A {item.type}, created <Time at={item.createdAt} />
          </small>
          <small class="clipped">{item.tags.slice(0, 6).join(' · ')}</small>
        </li>
      ))}
    </ul>
  );
}

function Welcome({ visit: { caller } }: { visit: Visit }) {
  return (
    <div class="stack medium">
      <h1>{caller ? 'There are no repositories yet' : 'There are no public repositories'}</h1>
      <p>
        A push to a new name creates a private repository. {caller ? 'You can also ' : 'To see those, '}
        <Link to={caller ? '/new' : '/login'}>{caller ? 'create one here' : 'sign in'}</Link>.
      </p>
      <Card>
        <UploadCommands name={{ type: 'model', namespace: caller?.name ?? 'YOUR-NAME', name: 'my-repo' }} />
      </Card>
    </div>
  );
}
