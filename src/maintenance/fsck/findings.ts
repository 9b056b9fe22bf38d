import { hasCode } from '../../errors.js';

export class Findings {
  /** Each names a key of the store. */
  readonly damage: string[] = [];
  /** What is odd, but is no loss of anything that the store was given. */
  readonly warnings: string[] = [];

  /** Undefined if `read` meets damage. That the store cannot be reached is none, and ends the check. */
  async attempt<T>(read: () => Promise<T>): Promise<T | undefined> {
    try {
      return await read();
    } catch (error) {
      if (!hasCode(error, 'damaged', 'newer-format')) throw error;
      this.damage.push(error.message);
      return undefined;
    }
  }

  add(subject: string, { damage, warnings }: Findings): void {
    for (const text of new Set(damage)) this.damage.push(`${subject}: ${text}`);
    for (const text of warnings) this.warnings.push(`${subject}: ${text}`);
  }
}
