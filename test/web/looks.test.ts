import { expect, test } from 'vitest';
import { auditOf, openPage, PASSWORD } from '../support/browser.js';
import { startNode } from '../support/node.js';
import { fillShowcase } from '../support/showcase.js';
import { describeWith } from '../support/suites.js';

const { TEST_SCREENSHOTS } = process.env;

describeWith('chromium')('on every page', () => {
  test.each([
    ['wide', 'light', { width: 1200, height: 760 }],
    ['narrow', 'dark', { width: 375, height: 700 }],
  ])('axe finds nothing serious, %s and %s', async (size, colorScheme, viewport) => {
    const node = await startNode();
    const { page, faults } = await openPage({ viewport, colorScheme });
    async function look(path, then) {
      await page.goto(node.url + path);
      await then?.();
      const name = `${size}${path.replace(/\?.*|[0-9a-f]{40}/, '').replace(/\W/g, '-')}${then ? 'menu' : ''}`;
      if (TEST_SCREENSHOTS)
        await page.screenshot({ path: `${TEST_SCREENSHOTS}/${name}.png`, fullPage: true });
      expect.soft(await auditOf(page), path).toEqual([]);
    }
    await look(node.welcomePath);
    await look('/?empty');
    const paths = await fillShowcase(node);
    await look('/login');
    await page.getByLabel('User name').fill('admin');
    await page.getByLabel('Password').fill(PASSWORD);
    await page.keyboard.press('Enter');
    await page.waitForURL(`${node.url}/`);
    for (const path of paths) await look(path);
    await look('/team/classifier', () => page.getByText('Clone', { exact: true }).click());
    await look('/team/classifier/tree/main/src', () =>
      page.locator('summary', { hasText: 'main' }).press('Enter'),
    );
    expect(faults).toEqual([]);
  });
});
