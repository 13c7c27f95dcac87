import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity('invoice')
export class Invoice {
  @PrimaryGeneratedColumn({ name: 'invoice_id' })
  id!: number;

  @Column('int', { name: 'customer_id' })
  customerId!: number;

  @Column('timestamp', { name: 'invoice_date' })
  invoiceDate!: Date;

  @Column('varchar', { name: 'billing_address', nullable: true })
  billingAddress!: string | null;

  @Column('varchar', { name: 'billing_city', nullable: true })
  billingCity!: string | null;

  @Column('varchar', { name: 'billing_state', nullable: true })
  billingState!: string | null;

  @Column('varchar', { name: 'billing_country', nullable: true })
  billingCountry!: string | null;

  @Column('varchar', { name: 'billing_postal_code', nullable: true })
  billingPostalCode!: string | null;

  @Column('numeric', { precision: 10, scale: 2 })
  total!: string;
}
