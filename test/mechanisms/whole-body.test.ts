import { beforeAll, describe, expect, it } from '@jest/globals';
import { Controller, Get, Res, StreamableFile } from '@nestjs/common';
import { Readable } from 'node:stream';
import { setImmediate as tick } from 'node:timers/promises';
import { browserPlatforms, startApplication, type TestApplication } from '../support/application.js';

const LARGE = 'é'.repeat(200_000);
const head = (reply, headers = {}) => (reply.raw ?? reply).writeHead(200, { 'content-type': 'text/plain', ...headers });

@Controller()
class Bodies {
  @Get('large') large() {
    return LARGE;
  }
  // As Fastify sends every body under Nest 11.1.4 to 11.1.27.
  @Get('write-and-end') writeAndEnd(@Res() reply) {
    const raw = head(reply, { 'content-length': 8 });
    raw.write('paylöad');
    raw.end(null, null, null);
  }
  @Get('no-length') noLength(@Res() reply) {
    const raw = head(reply);
    raw.write(Buffer.from('paylöad'));
    raw.end();
  }
  @Get('two-writes') twoWrites(@Res() reply) {
    const raw = head(reply);
    raw.write('pay');
    raw.write('löad');
    raw.end();
  }
  @Get('ends-later') async endsLater(@Res() reply) {
    const raw = head(reply, { 'content-length': 8 });
    raw.write('paylöad');
    await tick();
    raw.end();
  }
  @Get('file') file() {
    return new StreamableFile(Readable.from(['paylöad']), { length: 8 });
  }
  @Get('piped') piped(@Res() reply) {
    Readable.from(['paylöad']).pipe(head(reply, { 'content-length': 8 }));
  }
}

describe.each(browserPlatforms)('the body that secureResponse sees on %s', (platform) => {
  let app: TestApplication;
  beforeAll(async () => {
    const mechanism = {
      validateRequest: () => 'NOT_DONE',
      secureResponse(request, response) {
        response.setHeader('x-body', response.body === undefined ? 'stream' : 'whole');
        if (response.body !== undefined && request.getParameter('keep') === undefined)
          response.body = `<${response.body}>`;
        return 'SUCCESS';
      },
    };
    app = await startApplication(platform, { controllers: [Bodies], security: { mechanisms: [mechanism as never] } });
  });

  it.each([
    ['/write-and-end', 'paylöad'],
    ['/no-length', 'paylöad'],
    ['/large', LARGE],
  ])('is the whole of %s', async (path, text) => {
    expect((await app.request(path)).text === `<${text}>`).toBe(true);
    expect((await app.request(`${path}?keep`)).text === text).toBe(true);
  });

  it.each(['/two-writes', '/ends-later', '/file', '/piped'])('is undefined for the stream of %s', async (path) => {
    expect(await app.request(path)).toMatchObject({ text: 'paylöad', headers: { 'x-body': 'stream' } });
  });
});
