import { describe, expect, it } from '@jest/globals';
import { LazyModuleLoader } from '@nestjs/core';
import { Injector } from '@nestjs/core/injector/injector.js';
import { SecurityModule } from 'nestjs-jakarta-security';
import { startApplication } from '../support/application.js';

async function without(prototype: object, key: string, work: () => unknown) {
  const member = Object.getOwnPropertyDescriptor(prototype, key)!;
  Reflect.deleteProperty(prototype, key);
  try {
    await work();
  } finally {
    Object.defineProperty(prototype, key, member);
  }
}

describe('the parts of Nest through which services are protected', () => {
  it('must include Injector.applyProperties', async () => {
    const configure = () => SecurityModule.forRoot();
    await expect(without(Injector.prototype, 'applyProperties', configure)).rejects.toThrow(
      /no Injector\.applyProperties.*version 11 or 12/,
    );
    expect(configure).not.toThrow();
  });

  it('must include LazyModuleLoader.load', async () => {
    const start = () => startApplication('express', { security: {} });
    await expect(without(LazyModuleLoader.prototype, 'load', start)).rejects.toThrow(
      /no LazyModuleLoader\.load.*version 11 or 12/,
    );
    await expect(start()).resolves.toBeDefined();
  });
});
