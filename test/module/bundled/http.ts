import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { PermitAll, SecurityModule } from 'nestjs-jakarta-security';

@Controller()
class Pages {
  @Get('open') @PermitAll() open() {}
  @Get('closed') closed() {}
}

const mechanism = {
  name: 'header',
  validateRequest: (request, _, context) => context.notifyContainerAboutLogin(request.getHeader('x-name')),
};

@Module({
  imports: [SecurityModule.forRoot({ protectAllRoutes: true, mechanisms: [mechanism] })],
  controllers: [Pages],
})
class AppModule {}

void NestFactory.create(AppModule, new ExpressAdapter(), { logger: ['error'] }).then(async (app) => {
  await app.listen(0, '127.0.0.1');
  console.log(`listening on ${await app.getUrl()}`);
});
