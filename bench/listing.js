// Lists and searches many repositories, which are all made through the API.
import pLimit from 'p-limit';
import { median } from './figures.js';
import { startGitpail } from './gitpail.js';

const ORGANISATIONS = 100;

export async function measureListing(root, servers, { repositories, rounds }) {
  const server = await startGitpail(root);
  servers.push(server);
  const asAdmin = (...request) => server.call(...request);

  await asAdmin('POST', '/api/users', { name: 'member' });
  for (let team = 0; team < ORGANISATIONS; team++) {
    await asAdmin('POST', '/api/organizations', { name: `team${team}` });
    if (team % 20 === 1) {
      await asAdmin('PUT', `/api/organizations/team${team}/members/member/role`, { role: 'read' });
    }
  }
  const limit = pLimit(128);
  const wish = (index) => ({
    organization: `team${index % ORGANISATIONS}`,
    name: `model-${index}`,
    private: index % 2 === 1,
    empty: true,
  });
  await Promise.all(
    Array.from({ length: repositories }, (_, index) =>
      limit(asAdmin, 'POST', '/api/repos/create', wish(index)),
    ),
  );
  const { token } = await asAdmin('POST', '/api/users/member/tokens', { name: 'benchmark' });

  console.log(`\n${repositories} repositories on a warm node. Medians of ${rounds} rounds.\n`);
  console.log('| Request | Time | Slowest | Results | Store requests |\n|---|---|---|---|---|');
  for (const [title, headers, query] of [
    ['First page, as an admin', server.headers, ''],
    ['A later page of 1,000', server.headers, 'limit=1000&cursor=team5'],
    ['Search, as a member of 5 organisations', { Authorization: `Bearer ${token}` }, 'search=model-12'],
    ['Search, with no token', {}, 'search=model-12'],
  ]) {
    const list = () => server.call('GET', `/api/models?${query}`, undefined, headers);
    const results = (await list()).length;
    const before = await server.storeRequests();
    const times = [];
    for (let round = 0; round < rounds; round++) {
      const began = performance.now();
      await list();
      times.push(performance.now() - began);
    }
    const requests = Math.round(((await server.storeRequests()) - before) / rounds);
    console.log(
      `| ${title} | ${median(times).toFixed(0)} ms | ${Math.max(...times).toFixed(0)} ms | ${results} | ${requests} |`,
    );
  }
}
