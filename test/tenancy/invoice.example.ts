import { Body, Controller, Get, Injectable, Module, Post } from '@nestjs/common';
import type { MiddlewareConsumer, NestMiddleware, NestModule } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { ArteryExceptionFilter, ArteryModule, ArteryResource, ArteryTenancy } from 'nestjs-artery';
import { CrudResource, SelectValue } from 'nestjs-artery';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity()
export class Invoice {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ name: 'tenant_id' }) tenantId!: string;
  @Column('int') cents!: number;
}

@ArteryResource({ entity: Invoice })
export class InvoiceResource extends CrudResource<Invoice> {
  @SelectValue('select sum(cents) from invoice where tenant_id = :$tenant')
  revenue!: () => Promise<number | null>;
}

@Controller('invoices')
export class InvoiceController {
  constructor(private readonly invoices: InvoiceResource) {}

  @Get()
  list() {
    return this.invoices.find(); // select ... where tenant_id = $1
  }

  @Post()
  add(@Body() invoice: { cents: number }) {
    return this.invoices.insert(invoice); // the row gets the tenant
  }
}

@Injectable()
export class TenantMiddleware implements NestMiddleware {
  constructor(private readonly tenancy: ArteryTenancy) {}

  use(request: { headers: Record<string, string | undefined> }, _response: unknown, next: () => void) {
    const tenant = request.headers['x-tenant'];
    if (tenant) this.tenancy.run(tenant, next);
    else next();
  }
}

@Module({
  imports: [
    // Beside the app's TypeOrmModule.forRoot(...).
    ArteryModule.forRoot({
      tenancy: { property: 'tenantId', settings: (id) => ({ 'app.tenant': String(id) }) },
    }),
    ArteryModule.forFeature([InvoiceResource]),
  ],
  controllers: [InvoiceController],
  providers: [{ provide: APP_FILTER, useClass: ArteryExceptionFilter }],
})
export class AppModule implements NestModule {
  configure(consumer: MiddlewareConsumer) {
    consumer.apply(TenantMiddleware).forRoutes(InvoiceController);
  }
}
