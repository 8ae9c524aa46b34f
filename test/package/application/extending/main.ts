import { NestFactory } from '@nestjs/core';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { SecurityEvents } from 'nestjs-jakarta-security';
import { describeSecurity } from 'nestjs-jakarta-security/swagger';
import { Adapter } from './adapter.js';
import { AppModule, report } from './app.module.js';

async function bootstrap(): Promise<void> {
  const app = await NestFactory.create(AppModule, new Adapter(), { logger: ['fatal', 'error', 'warn'] });
  report.document = describeSecurity(app, SwaggerModule.createDocument(app, new DocumentBuilder().build()));
  await app.listen(0, '127.0.0.1');
  app.get(SecurityEvents).events$.subscribe((event) => {
    if (event.type === 'terms.accepted') report.accepted.push(`${event.name} ${event.version}`);
  });
  console.log(`listening on ${await app.getUrl()}`);
}

void bootstrap();
