import { useEffect, useState, type ReactNode } from 'react';
import { messageOf } from '../../base/errors';
import { counted } from '../format';
import { notify } from '../state/workspace';
import { move } from './index';
import { useKeeping } from './autosave';
import { listProjects, removeProject, type Listed } from './database';
import { openKept } from './visit';

function Project({ project }: { project: Listed }): ReactNode {
  if ('damage' in project) return <span className="caution">{project.damage}</span>;
  const { id, name, data, savedAt, runs, pins, swept } = project;
  const when = new Date(savedAt).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
  return (
    <button className="demo" onClick={() => void move(() => openKept(id))}>
      <strong>{name}</strong>
      <small>
        {[data.join(', '), when, counted(runs, 'measured run'), pins > 0 && counted(pins, 'pin'), swept && 'a sweep']
          .filter(Boolean)
          .join(' · ')}
      </small>
    </button>
  );
}

export default function Recent(): ReactNode {
  const [projects, setProjects] = useState<Listed[]>([]);
  const keeping = useKeeping();
  // A browser that bars storage has no projects to list.
  useEffect(() => void listProjects().then(setProjects, () => undefined), [keeping]);
  const remove = (id: string): void =>
    void removeProject(id)
      .then(listProjects)
      .then(setProjects, (error: unknown) => notify('error', `The project could not be removed: ${messageOf(error)}`));
  if (projects.length === 0) return null;
  return (
    <section className="recent" aria-label="Kept projects">
      <h3 className="eyebrow">Kept in this browser</h3>
      {projects.map((project) => (
        <div key={project.id}>
          <Project project={project} />
          <button
            aria-label={`Remove ${'name' in project ? project.name : 'the damaged project'}`}
            onClick={() => remove(project.id)}
          >
            Remove
          </button>
        </div>
      ))}
    </section>
  );
}
