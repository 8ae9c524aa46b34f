import { describe, expect, it } from '@jest/globals';
import { Injectable, Scope, UseGuards } from '@nestjs/common';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { RolesAllowed, SecurityGuard, UseMechanisms } from 'nestjs-jakarta-security';
import { admin, callers, login } from '../authorization/setup.js';
import { copyMethods, warnings } from '../authorization/wrappers.js';
import { platforms, startApplication } from '../support/application.js';
import { connect } from './socket-client.js';

const done = { event: 'answer', data: 'done' };

describe.each(platforms)("a gateway's rules, on %s", (platform) => {
  it.each([Scope.DEFAULT, Scope.REQUEST])('let a protected handleConnection run, in scope %i', async (scope) => {
    let greeted = 0;
    @WebSocketGateway()
    @Injectable({ scope })
    @UseMechanisms('basic')
    class Stage {
      @RolesAllowed('admin') handleConnection() {
        greeted++;
      }
      @SubscribeMessage('cue') @UseGuards(SecurityGuard) cue() {
        return done;
      }
    }
    const app = await startApplication(platform, { security: login, providers: [Stage] });
    await expect(connect('socket.io', app.url, callers[1])).rejects.toThrow('FORBIDDEN');
    const client = await connect('socket.io', app.url, admin);
    expect([await client.ask('cue'), greeted, warnings(app)]).toEqual(['done', 1, []]);
  });

  it('come along with a handler that is mixed in', async () => {
    class Mixin {
      @SubscribeMessage('cue') @RolesAllowed('admin') cue() {
        return done;
      }
    }
    @WebSocketGateway()
    class Stage {}
    copyMethods(Stage, Mixin);
    const app = await startApplication(platform, { security: login, providers: [Stage] });
    const answers = callers.map(async (headers) => (await connect('socket.io', app.url, headers)).ask('cue'));
    expect(await Promise.all(answers)).toEqual(['UNAUTHENTICATED', 'FORBIDDEN', 'done']);
  });

  it('get a warning at boot if nobody can log in', async () => {
    @WebSocketGateway()
    @RolesAllowed('admin')
    class Stage {}
    const app = await startApplication(platform, { security: {}, providers: [Stage] });
    expect(warnings(app)).toEqual([expect.stringContaining('option mechanisms is empty')]);
  });
});
