// Forms post to their own page, with the name of one of its actions.
import { createContext, type PropsWithChildren, useContext } from 'hono/jsx';
import type { Posted } from '../form.js';
import { useVisit } from '../visit.js';

/** What was typed into this very form, if that was refused. */
const Typed = createContext<Posted | undefined>(undefined);

interface FormProps {
  readonly action: string;
  readonly values?: Readonly<Record<string, string | number>>;
  readonly to?: string;
  readonly kind?: string;
  /** A question to ask first. */
  readonly confirm?: string | undefined;
}

export function Form({
  action,
  values = {},
  to,
  kind = 'fields',
  confirm,
  children,
}: PropsWithChildren<FormProps>) {
  const { base, here, session, refused } = useVisit();
  const isRefused =
    refused?.text('action') === action &&
    (kind === 'fields' ||
      Object.entries(values).every(([name, value]) => refused.exact(name) === `${value}`));
  return (
    <form method="post" action={base + (to ?? here)} class={kind} data-confirm={confirm}>
      {Object.entries({ action, ...values, ...(session && { 'form-token': session.formToken }) }).map(
        ([name, value]) => (
          <input type="hidden" name={name} value={value} />
        ),
      )}
      <Typed.Provider value={isRefused ? refused : undefined}>{children}</Typed.Provider>
    </form>
  );
}

/** A form of one button. */
export function Action({
  label,
  isDangerous,
  ...form
}: FormProps & { label: string; isDangerous?: boolean }) {
  return (
    <Form kind="inline" {...form}>
      <button type="submit" class={isDangerous ? 'small danger' : 'small'}>
        {label}
      </button>
    </Form>
  );
}

/** It can name another action than its form's. */
export function Submit({
  kind = 'primary',
  action,
  children,
}: PropsWithChildren<{ kind?: string; action?: string }>) {
  return (
    <button type="submit" class={kind} name={action && 'action'} value={action}>
      {children}
    </button>
  );
}

interface FieldProps {
  readonly label: string;
  readonly name: string;
  readonly value?: string | undefined;
  readonly hint?: string | undefined;
}

function Labelled({ label, hint, children }: PropsWithChildren<Pick<FieldProps, 'label' | 'hint'>>) {
  return (
    <div class="field">
      {/* biome-ignore lint/a11y/noLabelWithoutControl: the control is its child */}
      <label>
        <span>{label}</span>
        {children}
      </label>
      {hint && <small>{hint}</small>}
    </div>
  );
}

type InputProps = FieldProps & {
  type?: 'password' | 'url';
  required?: boolean;
  placeholder?: string;
  autocomplete?: 'username' | 'current-password' | 'new-password';
};

export function Field({ label, hint, value, ...input }: InputProps) {
  const typed = input.type === 'password' ? undefined : useContext(Typed)?.exact(input.name);
  return (
    <Labelled label={label} hint={hint}>
      <input autocomplete="off" autocapitalize="none" value={typed ?? value} {...input} />
    </Labelled>
  );
}

export function NewPassword({ label }: { label: string }) {
  return (
    <>
      <Field
        label={label}
        name="password"
        type="password"
        autocomplete="new-password"
        hint="At least 8 characters."
        required
      />
      <Field label="Repeat it" name="again" type="password" autocomplete="new-password" required />
    </>
  );
}

export function Area({
  label,
  hint,
  value,
  name,
  rows = 4,
  kind,
}: FieldProps & { rows?: number; kind?: string }) {
  // HTML drops a newline that comes straight after the tag.
  return (
    <Labelled label={label} hint={hint}>
      <textarea name={name} rows={rows} class={kind} spellcheck={kind ? false : undefined}>
        {`\n${useContext(Typed)?.exact(name) ?? value ?? ''}`}
      </textarea>
    </Labelled>
  );
}

/** A choice is its own label, or has one after it. */
export function Select({
  label,
  hint,
  value,
  name,
  choices,
}: FieldProps & { choices: readonly (string | readonly [string, string])[] }) {
  const chosen = useContext(Typed)?.exact(name) ?? value;
  return (
    <Labelled label={label} hint={hint}>
      <select name={name}>
        {choices
          .map((choice) => (typeof choice === 'string' ? [choice, choice] : choice))
          .map(([each, text]) => (
            <option value={each} selected={each === chosen}>
              {text}
            </option>
          ))}
      </select>
    </Labelled>
  );
}

export function Check({ label, name }: FieldProps) {
  return (
    <label class="check">
      <input type="checkbox" name={name} checked={useContext(Typed)?.has(name)} /> {label}
    </label>
  );
}
