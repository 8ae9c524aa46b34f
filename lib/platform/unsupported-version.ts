import { SecurityConfigurationError } from '../base/security-error.js';

const VERSIONS = {
  '@nestjs/core': '11 or 12',
  '@nestjs/websockets': '11 or 12',
  '@nestjs/graphql': '14',
  express: '5',
  fastify: '5',
  'socket.io': '4',
};

type Package = keyof typeof VERSIONS;

/** Stops the boot for lack of a member that is not its package's public API, and that a protection depends on. */
export function unsupportedVersion(name: Package, member: string, risk: string): SecurityConfigurationError {
  return new SecurityConfigurationError(
    `This version of ${name} is not supported: it has no ${member}, so ${risk}. Use version ${VERSIONS[name]}. In a bundle, do not mangle properties.`,
    name === 'express' || name === 'fastify' ? { code: 'UNSUPPORTED_PLATFORM' } : {},
  );
}

/** @param member The method's name, alone or as in `Class.method`. */
export function requireMethod(name: Package, holder: object | undefined, member: string, risk: string): void {
  const method: unknown = holder && Reflect.get(holder, member.slice(member.indexOf('.') + 1));
  if (typeof method !== 'function') throw unsupportedVersion(name, member, risk);
}
