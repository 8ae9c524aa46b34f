import { andThen, type Awaitable, recover } from '../../base/awaitable.js';
import { recordKey } from '../../base/ids.js';
import type { Attempt } from './attempt.js';
import type { Guesser } from './guess.js';
import type { KnownClients } from './known-clients.js';
import type { Limiter } from './limiter.js';
import { foldName } from './throttle-keys.js';
import { ThrottledError } from './throttled-error.js';

/** The limit for one name from all addresses. A known client is not held back by it, but its failures count. */
export class NameLimit {
  /** @param byDevice Bounds what a stolen cookie is worth. Past it, the browser is a stranger. */
  constructor(
    private readonly byName: Limiter,
    private readonly byDevice: Limiter,
    private readonly clients: KnownClients,
  ) {}

  /** @throws ThrottledError */
  admit(attempt: Attempt, guesser: Guesser, name: string): Awaitable<unknown> {
    const key = recordKey('name total', foldName(name));
    return andThen(this.clients.find(guesser, name), ({ isKnownAddress, device, remember }) => {
      attempt.onLogin = remember;
      if (attempt.repeats) return undefined;
      return andThen(isKnownAddress || (device !== undefined && this.admitsDevice(attempt, device)), (isKnown) =>
        andThen(isKnown ? { limiter: this.byName, key } : this.byName.enter(key), (place) =>
          attempt.places.push(place),
        ),
      );
    });
  }

  private admitsDevice(attempt: Attempt, device: string): Awaitable<boolean> {
    return recover(
      () => andThen(this.byDevice.enter(recordKey('device count', device)), (place) => attempt.places.push(place) > 0),
      (fault) => {
        if (fault instanceof ThrottledError) return false;
        throw fault;
      },
    );
  }
}
