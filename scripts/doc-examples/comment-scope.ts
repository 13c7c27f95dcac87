// What an example in a comment of src can use without importing or declaring it.
import type { INestApplication } from '@nestjs/common';
import type { TestingModuleBuilder } from '@nestjs/testing';
import type * as artery from 'nestjs-artery';
import type { QueryRunner } from 'typeorm';

export { it } from '@jest/globals';
export { Controller, Get, Injectable, Module, Query } from '@nestjs/common';
export { APP_FILTER } from '@nestjs/core';
export * from 'nestjs-artery';
export * from 'nestjs-artery/http';
export * from 'nestjs-artery/testing';
export { default as request } from 'supertest';
export { In, MoreThan } from 'typeorm';
export { albums } from './album.resource.js';
export { Album } from './music.entities.js';
export { Track } from './track.entity.js';
export { TrackResource, tracks } from './track.resource.js';

export declare const app: INestApplication;
export declare const builder: TestingModuleBuilder;
export declare const queries: artery.QueryTemplate;
export declare const queryRunner: QueryRunner;
export declare const registry: artery.ResourceRegistry;
export declare const tenancy: artery.ArteryTenancy;
export declare const transactions: artery.ArteryTransactions;
export declare const updates: artery.UpdateTemplate;
export declare const verifier: artery.ArteryVerifier;

export declare const id: number;
export declare const albumId: number;
export declare const genreId: number | undefined;
export declare const name: string;
export declare const search: string | undefined;

export declare class ConfigService {
  getOrThrow<Value = string>(key: string): Value;
}
