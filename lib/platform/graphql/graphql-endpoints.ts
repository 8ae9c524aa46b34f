import type { IncomingMessage } from 'node:http';
import { markAsCall } from '../../http/request-kind.js';
import { originForm, pathOf } from '../../http/request-target.js';

function canonical(path: string): string {
  return path.toLowerCase().split('/').filter(Boolean).join('/');
}

/** Tells a GraphQL call as it enters, so that a URL constraint does not answer it with a login page. */
export class GraphQLEndpoints {
  private readonly paths = new Set<string>();

  add(path: string): void {
    this.paths.add(canonical(path));
  }

  /** A GET with no operation is for GraphiQL, which is a page like any other. */
  mark(request: IncomingMessage): void {
    if (this.paths.size === 0 || request.method === 'OPTIONS') return;
    const url = originForm(request.url ?? '/');
    if (!this.paths.has(canonical(pathOf(url)))) return;
    if (request.method === 'POST' || request.headers.upgrade !== undefined || /[?&](query|extensions)=/.test(url))
      markAsCall(request);
  }
}
