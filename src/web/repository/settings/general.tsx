import { GitpailError } from '../../../errors.js';
import { toText } from '../../../git/byte-string.js';
import { BRANCH_PREFIX } from '../../../git/ref-name.js';
import { changeSettings } from '../../../hub/settings-routes.js';
import { deleteRepository, moveRepository } from '../../../repo/lifecycle.js';
import { addressOf } from '../../explore/home.js';
import { VISIBILITIES } from '../../explore/new.js';
import { Card } from '../../parts/basics.js';
import { Field, Form, Select, Submit } from '../../parts/forms.js';
import type { Page } from '../../visit.js';
import { settingsScreen, someRefs } from '../frame.js';
import { open, subjectOf } from '../open.js';

export const generalPage: Page = {
  async show(visit) {
    const opened = await open(visit, 'admin');
    const { state, name } = opened;
    const branches = [...new Set([state.head, ...someRefs(opened, BRANCH_PREFIX, 1000)])].map((ref) =>
      toText(ref.slice(BRANCH_PREFIX.length)),
    );
    return settingsScreen(
      opened,
      'General',
      <>
        <Card title="Who can see it">
          <Form action="visibility">
            <Select
              label="Visibility"
              name="visibility"
              choices={VISIBILITIES}
              value={state.manifest.settings.private ? 'private' : 'public'}
            />
            <Submit>Save visibility</Submit>
          </Form>
        </Card>
        <Card title="What a clone checks out">
          <Form action="branch">
            <Select label="Default branch" name="branch" choices={branches} />
            <Submit>Save default branch</Submit>
          </Form>
        </Card>
        <Card title="Rename or transfer">
          <Form action="move">
            <div class="row pair">
              <Field label="Owner" name="owner" value={name.namespace} required />
              <Field label="Name" name="name" value={name.name} required />
            </div>
            <Submit kind="">Rename repository</Submit>
          </Form>
        </Card>
        <Card title="Delete" kind="danger">
          <Form action="delete">
            <Field
              label={`Type ${name.namespace}/${name.name} to confirm`}
              name="confirm"
              hint="It can be brought back from its owner's page, until the restore window has passed."
              required
            />
            <Submit kind="danger">Delete repository</Submit>
          </Form>
        </Card>
      </>,
    );
  },
  actions: {
    async visibility(visit, form) {
      const visibility = form.choice('visibility', ['private', 'public']);
      await changeSettings(...(await subjectOf(visit)), { private: visibility === 'private' });
      return { notice: `The repository is ${visibility}` };
    },
    async branch(visit, form) {
      await changeSettings(...(await subjectOf(visit)), { defaultBranch: form.exact('branch') });
      return { notice: 'The default branch is set' };
    },
    async move(visit, form) {
      const [services, caller, from] = await subjectOf(visit);
      const moved = await moveRepository(services, caller, from, {
        ...from,
        namespace: form.text('owner'),
        name: form.text('name'),
      });
      return { to: addressOf(moved), notice: 'The repository is renamed' };
    },
    async delete(visit, form) {
      const [services, caller, name] = await subjectOf(visit);
      if (form.text('confirm') !== `${name.namespace}/${name.name}`)
        throw new GitpailError('bad-request', "that is not the repository's name");
      await deleteRepository(services, caller, name);
      return { to: `/${name.namespace}`, notice: 'The repository is deleted' };
    },
  },
};
