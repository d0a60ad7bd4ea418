// For mutation testing: a mutant meets the same cases at each run, and no time goes into shrinking its failure.
import fc from 'fast-check';

fc.configureGlobal({ seed: 1, endOnFailure: true });
