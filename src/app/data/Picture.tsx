import type { ReactNode } from 'react';
import type { Thumbnail } from '../../data/images/thumbnail';

export function Picture({ picture: { rgba, width, height } }: { picture: Thumbnail }): ReactNode {
  const draw = (canvas: HTMLCanvasElement | null): void =>
    canvas?.getContext('2d')?.putImageData(new ImageData(rgba, width, height), 0, 0);
  return <canvas ref={draw} width={width} height={height} role="img" aria-label="The sample as the model gets it" />;
}
