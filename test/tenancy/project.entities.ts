import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryGeneratedColumn,
  VersionColumn,
  type Relation,
} from 'typeorm';

abstract class Owned {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ name: 'tenant_id', type: 'int' }) tenantId!: number;
  @Column({ type: 'varchar', length: 40, unique: true }) name!: string;
}

@Entity('client')
export class Client extends Owned {
  @DeleteDateColumn({ name: 'deleted_at' }) deletedAt!: Date | null;
  @OneToMany(() => Project, (project) => project.client) projects!: Relation<Project>[];
}

@Entity('label')
export class Label extends Owned {
  @Column({ type: 'int', default: 0 }) archived!: number;
  @ManyToMany(() => Project, (project) => project.labels) projects!: Relation<Project>[];
}

@Entity('project')
export class Project extends Owned {
  @VersionColumn({ default: 1 }) version!: number;
  @Column({ name: 'client_id', type: 'int', nullable: true }) clientId!: number | null;

  @ManyToOne(() => Client, (client) => client.projects, { cascade: true })
  @JoinColumn({ name: 'client_id' })
  client!: Relation<Client> | null;

  @ManyToOne(() => Project, { createForeignKeyConstraints: false })
  @JoinColumn({ name: 'parent_id' })
  parent!: Relation<Project> | null;

  @OneToMany(() => Task, (task) => task.project, { cascade: true }) tasks!: Relation<Task>[];
  @OneToOne(() => Plan, (plan) => plan.project, { cascade: true }) plan!: Relation<Plan> | null;

  @ManyToMany(() => Label, (label) => label.projects, { cascade: true })
  @JoinTable({ name: 'project_label', joinColumn: { name: 'project_id' }, inverseJoinColumn: { name: 'label_id' } })
  labels!: Relation<Label>[];
}

@Entity('task')
export class Task extends Owned {
  @ManyToOne(() => Project, (project) => project.tasks, { orphanedRowAction: 'delete', eager: true })
  @JoinColumn({ name: 'project_id' })
  project!: Relation<Project> | null;
}

@Entity('plan')
export class Plan extends Owned {
  @OneToOne(() => Project, (project) => project.plan)
  @JoinColumn({ name: 'project_id' })
  project!: Relation<Project> | null;
}

/** Each comes after those that it refers to. */
export const PROJECT_ENTITIES = [Client, Label, Project, Task, Plan];
