import { describe, expect, it } from '@jest/globals';
import { Controller, UseGuards } from '@nestjs/common';
import { ClientProxyFactory, MessagePattern, Transport } from '@nestjs/microservices';
import { PermitAll, RolesAllowed, SecurityGuard } from 'nestjs-jakarta-security';
import { firstValueFrom } from 'rxjs';
import { platforms, startApplication } from '../support/application.js';

@Controller()
class Jobs {
  @MessagePattern('plain') plain() {
    return 'ran';
  }
  @MessagePattern('role') @RolesAllowed('admin') role() {
    return 'ran';
  }
  @MessagePattern('guarded') @UseGuards(SecurityGuard) guarded() {
    return 'ran';
  }
}

@Controller()
@RolesAllowed('admin')
class AdminJobs {
  @MessagePattern('open') @PermitAll() open() {
    return 'ran';
  }
}

describe.each(platforms)('a microservice beside %s', (platform) => {
  it.each([
    [false, false],
    [false, true],
    [true, false],
    [true, true],
  ])('refuses what is protected (inheritAppConfig %s, protectAllRoutes %s)', async (inheritAppConfig, protectAll) => {
    let port = 0;
    const app = await startApplication(platform, {
      controllers: [Jobs, AdminJobs],
      security: { protectAllRoutes: protectAll },
      async main(nest) {
        const options = { host: '127.0.0.1', port: 0 };
        const service = nest.connectMicroservice({ transport: Transport.TCP, options }, { inheritAppConfig });
        await nest.startAllMicroservices();
        port = service.unwrap<any>().address().port;
      },
    });
    const client = ClientProxyFactory.create({ transport: Transport.TCP, options: { host: '127.0.0.1', port } });
    const outcomes = await Promise.all(
      ['plain', 'role', 'guarded', 'open'].map((pattern) =>
        firstValueFrom(client.send(pattern, {})).catch(() => 'refused'),
      ),
    );
    await client.close();
    expect(outcomes).toEqual([protectAll ? 'refused' : 'ran', 'refused', 'refused', 'ran']);
    expect(app.logs.join('\n')).toContain(`is refused: ${protectAll ? 'Jobs.plain, ' : ''}Jobs.role, Jobs.guarded.`);
    await app.close();
  });
});
