import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';

export function serveApiDocs(app: INestApplication): void {
  const config = new DocumentBuilder().setTitle('Music store').setDescription('The sample app of Artery').build();
  SwaggerModule.setup('docs', app, () => SwaggerModule.createDocument(app, config));
}
