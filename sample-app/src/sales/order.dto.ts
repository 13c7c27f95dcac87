import { ApiProperty } from '@nestjs/swagger';
import { Type } from 'class-transformer';
import { ArrayMaxSize, ArrayNotEmpty, IsInt, IsObject, Max, Min, ValidateNested } from 'class-validator';
import { IsId } from '../validation/id.js';

export class OrderItem {
  @ApiProperty({ example: 1 })
  @IsId()
  trackId!: number;

  @ApiProperty({ example: 1 })
  @IsInt()
  @Min(1)
  @Max(100)
  quantity!: number;
}

export class Order {
  @ApiProperty({ example: 1 })
  @IsId()
  customerId!: number;

  @ApiProperty({ type: [OrderItem] })
  @ArrayNotEmpty()
  @ArrayMaxSize(100)
  @IsObject({ each: true })
  @ValidateNested()
  @Type(() => OrderItem)
  items!: OrderItem[];
}
