// Debian's Chromium, and a browser of fetch and cookies for what needs no real one.
import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { chromium } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';

export const PASSWORD = 'a good password';

/** A page that notes whatever goes wrong in it, or leaves loopback. It says yes to every question. */
export async function openPage(options) {
  const browser = await chromium.launch({
    executablePath: execFileSync('sh', ['-c', 'command -v chromium']).toString().trim(),
    args: ['--disable-quic', '--disable-gpu', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
  onTestFinished(() => browser.close());
  const context = await browser.newContext({
    permissions: ['clipboard-read', 'clipboard-write'],
    ...options,
  });
  const page = await context.newPage();
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on(
    'console',
    (line) => line.type() === 'error' && !/status of 4\d\d/.test(line.text()) && faults.push(line.text()),
  );
  page.on(
    'request',
    (request) => /^(data:|blob:|http:\/\/127.0.0.1:)/.test(request.url()) || faults.push(request.url()),
  );
  page.on('dialog', (dialog) => {
    if (dialog.type() === 'alert') faults.push(`alert: ${dialog.message()}`);
    return dialog.accept();
  });
  return { page, faults };
}

/** What axe finds serious, and whether the page is wider than the window. */
export async function auditOf(page) {
  await page.evaluate(createRequire(import.meta.url)('axe-core').source);
  return page.evaluate(async () => [
    ...(await axe.run({ resultTypes: ['violations'] })).violations
      .filter(({ impact }) => impact === 'serious' || impact === 'critical')
      .map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
    ...(document.documentElement.scrollWidth > innerWidth ? ['it scrolls sideways'] : []),
  ]);
}

const ENTITIES = { amp: '&', lt: '<', gt: '>', quot: '"', '#39': "'" };

export const textOf = (html) =>
  html.replace(/<[^>]*>/g, '').replace(/&(amp|lt|gt|quot|#39);/g, (_, name) => ENTITIES[name]);

export function visitorOf(url) {
  const cookies = new Map();
  async function send(path, { headers, ...options } = {}) {
    const Cookie = Array.from(cookies, (pair) => pair.join('=')).join('; ');
    const response = await fetch(url + path, {
      redirect: 'manual',
      headers: { Cookie, Accept: 'text/html', ...headers },
      ...options,
    });
    for (const line of response.headers.getSetCookie()) {
      const [, name, value] = /^(\w+)=([^;]*)/.exec(line);
      if (value) cookies.set(name, value);
      else cookies.delete(name);
    }
    const html = await response.text();
    return {
      status: response.status,
      headers: response.headers,
      location: response.headers.get('Location'),
      html,
      text: textOf(html),
    };
  }
  const visitor = {
    cookies,
    send,
    formToken: '',
    post: (path, fields, headers) =>
      send(path, {
        method: 'POST',
        headers,
        body: new URLSearchParams({ 'form-token': visitor.formToken, ...fields }),
      }),
    async signIn(name, password = PASSWORD) {
      expect((await visitor.post('/login', { action: 'sign-in', name, password })).status).toBe(303);
      visitor.formToken = /name="form-token" value="(\w+)"/.exec((await send('/new')).html)[1];
      return visitor;
    },
  };
  return visitor;
}
