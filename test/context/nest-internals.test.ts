import { expect, it } from '@jest/globals';
import { InterceptorsConsumer } from '@nestjs/core/interceptors/interceptors-consumer.js';
import { platforms, startApplication } from '../support/application.js';

it('stops the boot if Nest runs its interceptors in a way that is unknown', async () => {
  const original = Object.getOwnPropertyDescriptor(InterceptorsConsumer.prototype, 'intercept')!;
  Reflect.deleteProperty(InterceptorsConsumer.prototype, 'intercept');
  await expect(startApplication(platforms[0], { security: {} })).rejects.toThrow('This version of @nestjs/core');
  Object.defineProperty(InterceptorsConsumer.prototype, 'intercept', original);
  await expect(startApplication(platforms[0], { security: {} })).resolves.toBeDefined();
});
