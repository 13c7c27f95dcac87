import { ApiProperty } from '@nestjs/swagger';

class AlbumTitle {
  @ApiProperty()
  id!: number;

  @ApiProperty()
  title!: string;
}

export class ArtistWithAlbums {
  @ApiProperty()
  id!: number;

  @ApiProperty({ type: String, nullable: true })
  name!: string | null;

  @ApiProperty({ type: [AlbumTitle] })
  albums!: AlbumTitle[];
}
