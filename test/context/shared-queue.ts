export const byHeader = {
  name: 'header',
  validateRequest: (request, _, context) => context.notifyContainerAboutLogin(request.getHeader('x-name')),
};

export function gate() {
  let open!: (value?) => void;
  const opened = new Promise<any>((resolve) => (open = resolve));
  return { open, opened };
}

/** Runs one task at a time, and starts each in the context of the one before, as p-limit did up to version 4. */
export function sharedQueue() {
  const waiting: (() => void)[] = [];
  const full = gate();
  let joined = gate();
  let isBusy = false;
  const advance = () => {
    isBusy = waiting.length > 0;
    waiting.shift()?.();
  };
  const queue = (task) =>
    new Promise<any>((resolve) => {
      waiting.push(() => {
        const result = full.opened.then(task);
        resolve(result);
        result.then(advance, advance);
      });
      if (!isBusy) advance();
      joined.open();
    });
  /** Makes the calls one by one, and lets the first task run when all are in the queue. */
  async function fill(calls: (() => unknown)[]): Promise<any[]> {
    const results: unknown[] = [];
    for (const call of calls) {
      joined = gate();
      results.push(call());
      await joined.opened;
    }
    full.open();
    return Promise.all(results);
  }
  return { queue, fill };
}
