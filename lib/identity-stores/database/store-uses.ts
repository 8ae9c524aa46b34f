import { invalidOption } from '../../base/options/parse-options.js';
import { BOTH_VALIDATION_TYPES, type ValidationType } from '../identity-store.js';

/** For each use of a store, the option that it needs and whether that was given. */
export type UseNeeds = Record<ValidationType, { option: string; given: boolean }>;

/**
 * What a store is used for: without `useFor`, whatever its options allow. A use that lacks its option is refused, at
 * boot unless `useFor` is a function.
 */
export function storeUses(
  needs: UseNeeds,
  useFor: { given: unknown; read: () => readonly ValidationType[] },
  path: string,
): () => readonly ValidationType[] {
  const possible = BOTH_VALIDATION_TYPES.filter((type) => needs[type].given);
  const checked = (): readonly ValidationType[] => {
    const types = useFor.read();
    const lacking = types.find((type) => !needs[type].given);
    if (lacking) throw invalidOption(`${path}.${needs[lacking].option}`, `is required when useFor holds ${lacking}`);
    return types;
  };
  if (useFor.given !== undefined && typeof useFor.given !== 'function') checked();
  if (possible.length === 0) {
    const fault = `is required, or ${needs.PROVIDE_GROUPS.option} for a store that only provides groups`;
    throw invalidOption(`${path}.${needs.VALIDATE.option}`, fault);
  }
  return useFor.given === undefined ? () => possible : checked;
}
