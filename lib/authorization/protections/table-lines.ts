import type { Protection, RouteProtection } from './route-protections.js';

const HEADINGS = ['Method', 'Path', 'Handler', 'Access', 'Roles', 'Scopes', 'Mechanisms', 'Decided by'];

function cellsOf({ access, roles, scopes, mechanisms, decidedBy }: Protection): string[] {
  const needed = [roles, scopes].map((lists) => lists.map((names) => names.join('|')).join(' and '));
  return [access, ...needed, mechanisms.join(', '), decidedBy.join('; ')].map((cell) => cell || '-');
}

/** The route table as lines of aligned text. */
export function tableLines(table: readonly RouteProtection[]): string[] {
  const rows = [
    HEADINGS,
    ...table.flatMap((route) => [
      [route.method, route.path, route.handler, ...cellsOf(route)],
      ...route.exceptions.map((exception) => ['', `but ${exception.path}`, '', ...cellsOf(exception)]),
    ]),
  ];
  const widths = HEADINGS.map((_, column) => rows.reduce((width, row) => Math.max(width, row[column]?.length ?? 0), 0));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}
