declare module 'pg-without-pipeline' {
  export { default } from 'pg';
}
