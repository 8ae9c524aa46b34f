import type { BindRefusal } from '../connections/directory.js';
import { dataCode } from '../connections/password-state.js';

const REASONS: Readonly<Record<string, string>> = { '525': 'unknown caller', '52e': 'wrong name or password' };

/** Why a bind was refused, from the `data 533` in the server's text. */
export function refusalReason({ resultCode, diagnostic, obstacle }: BindRefusal): string {
  if (obstacle) return obstacle;
  const code = dataCode(diagnostic);
  return code === undefined
    ? `bind refused with result ${resultCode}`
    : `${REASONS[code] ?? 'bind refused'} (data ${code})`;
}
