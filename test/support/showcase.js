// A server with something on every page.
import { clientOf, createRepo } from './api.js';
import { PASSWORD } from './browser.js';
import { TOKEN } from './node.js';

const README = `---
license: apache-2.0
pipeline_tag: text-classification
library_name: transformers
language: [en, de]
tags: [sentiment, small]
---
# A small classifier

Sorts short reviews into **positive** and **negative**. See [the training script](src/train.py) and [usage](#usage).

## Usage

\`\`\`python
from transformers import pipeline

classify = pipeline("text-classification", model="team/classifier")
print(classify("It just works."))  # one label for each text
\`\`\`

| Split | Examples | Share |
|---|--:|--:|
| Train | 8,000 | 80% |
| Test | 2,000 | 20% |

- [x] Trained
- [ ] Quantised

![A curve](figures/loss.svg) ![A badge from elsewhere](https://example.com/badge.svg)
`;
const CURVE = `<svg xmlns="http://www.w3.org/2000/svg" width="240" height="80"><path d="M5 5Q30 75 235 75" fill="none" stroke="teal" stroke-width="3"/></svg>`;
const script = (rate) => `"""Trains the classifier."""
import torch

RATE = ${rate}


def train(model, batches):
    optimizer = torch.optim.AdamW(model.parameters(), lr=RATE)
    for batch in batches:
        model(**batch).loss.backward()  # The loss is the mean over the batch, so its size does not change the step.
        optimizer.step()
`;

export function safetensors(header, size = 1000) {
  const json = Buffer.from(JSON.stringify(header));
  const length = Buffer.alloc(8);
  length.writeBigUInt64LE(BigInt(json.length));
  return Buffer.concat([length, json, Buffer.alloc(size)]);
}

/** Commits by the API. A file's content is text or bytes. */
export function committer(node, repository = 'models/team/classifier') {
  return async (summary, files, query = '') => {
    const lines = Object.entries(files).map(([path, content]) => ({
      key: 'file',
      value: { path, content: Buffer.from(content).toString('base64'), encoding: 'base64' },
    }));
    const response = await fetch(`${node.url}/api/${repository}/commit/main${query}`, {
      method: 'POST',
      headers: { Authorization: `Bearer ${TOKEN}`, 'Content-Type': 'application/x-ndjson' },
      body: [{ key: 'header', value: { summary } }, ...lines].map((line) => JSON.stringify(line)).join('\n'),
    });
    if (!response.ok) throw new Error(await response.text());
    return (await response.json()).commitOid;
  };
}

/** Returns the paths of the pages. */
export async function fillShowcase(node) {
  const admin = clientOf(node);
  await admin.ok('PUT', '/api/users/admin/password', { password: PASSWORD });
  await admin.ok('POST', '/api/users', { name: 'writer', password: PASSWORD });
  await admin.ok('POST', '/api/organizations', { name: 'team' });
  await admin.ok('PUT', '/api/organizations/team/members/writer/role', { role: 'write' });
  await admin.ok('PUT', '/api/quota/team', { quotaBytes: 50e6 });
  await admin.ok('POST', '/api/users/admin/tokens', { name: 'laptop' });
  await createRepo(admin, 'team/classifier', { private: false });
  await createRepo(admin, 'team/reviews', { type: 'dataset' });
  await createRepo(admin, 'admin/demo', { type: 'space' });
  const commit = committer(node);
  const tensors = {
    'embeddings.weight': { dtype: 'F16', shape: [30522, 128] },
    'head.bias': { dtype: 'F32', shape: [2] },
  };
  await commit('Add the training script', {
    'src/train.py': script('1e-3'),
    'config.json': '{\n  "hidden_size": 128\n}\n',
  });
  await commit('Add the weights', {
    'model.safetensors': safetensors({ __metadata__: { format: 'pt' }, ...tensors }, 7_813_640),
  });
  const last = await commit('Describe the model, and lower the rate', {
    'README.md': README,
    'figures/loss.svg': CURVE,
    'src/train.py': script('3e-4'),
  });
  await commit('Try a lower rate still', { 'src/train.py': script('1e-4') }, '?create_pr=1');
  const api = '/api/models/team/classifier';
  await admin.ok('POST', `${api}/discussions/1/comment`, {
    comment: 'The loss is **steadier** with `1e-4`.',
  });
  await admin.ok('POST', `${api}/tag/main`, { tag: 'v1.0' });
  await admin.ok('POST', `${api}/branch/quantised`, {});
  await admin.ok('PUT', `${api}/protected-refs`, { pattern: 'refs/tags/*' });
  await admin.ok('PUT', `${api}/collaborators/writer`, { role: 'write' });

  const within = [
    '',
    '/tree/main/src',
    '/branches',
    '/commits/main',
    `/commit/${last}`,
    '/discussions',
    '/discussions/1',
  ]
    .concat(
      ['src/train.py', 'model.safetensors', 'figures/loss.svg', 'README.md'].map(
        (path) => `/blob/main/${path}`,
      ),
    )
    .concat(['/upload/main', '/new/main', '/edit/main/src/train.py', '/delete/main/config.json'])
    .concat(['', '/access', '/lfs', '/webhooks', '/ref-log'].map((section) => `/settings${section}`));
  return [
    ...[
      '/',
      '/team',
      '/datasets/team/reviews',
      '/new',
      '/organizations/new',
      '/organizations/team/settings',
      '/no/such/page',
    ],
    ...['tokens', 'keys', 'password', 'users', 'storage'].map((section) => `/settings/${section}`),
    ...within.map((path) => `/team/classifier${path}`),
  ];
}
