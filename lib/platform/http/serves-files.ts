/** Whether this is `express.static`. A minifier drops its name, but not the words that it works with. */
export function servesFiles(middleware: unknown): boolean {
  if (typeof middleware !== 'function') return false;
  return (
    middleware.name === 'serveStatic' ||
    /GET, HEAD.*\.original\(.*\.on\(.directory./s.test(Function.prototype.toString.call(middleware))
  );
}
