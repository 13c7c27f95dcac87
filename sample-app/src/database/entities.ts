export { Album } from '../albums/album.entity.js';
export { Artist } from '../artists/artist.entity.js';
export { Playlist } from '../playlists/playlist.entity.js';
export { Invoice } from '../sales/invoice.entity.js';
export { Track } from '../tracks/track.entity.js';
