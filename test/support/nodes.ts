import { startAfterBuild } from './built-processes.js';
import { type RequestOptions, send } from './http-client.js';

export type TestNode = Awaited<ReturnType<typeof startNode>>;

/**
 * Runs a script as one node of an application, against the built library. The script finds `settings` and `serve` in
 * node-script.js. The process is stopped after the test file, if not before.
 */
export async function startNode(script: URL, settings: object) {
  const node = await startAfterBuild(script, { NODE_SETTINGS: JSON.stringify(settings) });
  return { ...node, request: (target: string, options?: RequestOptions) => send(node.url, target, options) };
}
