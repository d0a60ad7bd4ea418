export { shapeImages } from './arrays';
export { isImage } from './formats';
export { imageInput } from './geometry';
export { readImages } from './read';
