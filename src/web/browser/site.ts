// Conveniences. Every page but that for uploads works without them.

for (const button of document.querySelectorAll<HTMLButtonElement>('[data-copy]')) {
  const text = button.closest('.snippet')?.querySelector('pre');
  if (!text) continue;
  button.hidden = false;
  button.addEventListener('click', async () => {
    getSelection()?.selectAllChildren(text);
    // There is no clipboard API on a page that came over plain HTTP.
    const isCopied = await (navigator.clipboard?.writeText(text.textContent).then(
      () => true,
      () => false,
    ) ?? document.execCommand('copy'));
    button.textContent = isCopied ? 'Copied' : 'Selected';
    setTimeout(() => button.replaceChildren('Copy'), 2000);
  });
}

for (const form of document.querySelectorAll<HTMLFormElement>('form[data-confirm]')) {
  form.addEventListener('submit', (event) => confirm(form.dataset.confirm) || event.preventDefault());
}

for (const menu of document.querySelectorAll<HTMLDetailsElement>('details.menu')) {
  for (const type of ['click', 'focusin']) {
    document.addEventListener(type, (event) => {
      if (!event.composedPath().includes(menu)) menu.open = false;
    });
  }
  menu.addEventListener('keydown', ({ key }) => {
    if (key !== 'Escape') return;
    menu.open = false;
    menu.querySelector('summary')?.focus();
  });
}

// Or a reload would post the form again, and make another token.
if (document.querySelector('.message .snippet')) history.replaceState(null, '');
