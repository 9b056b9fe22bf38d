// Piscina loads a worker's file with require(), and Node 20 aborts the whole process if a thread is ended
// while require() is loading an ES module. So this file is CommonJS, and imports the worker proper.
module.exports = import('./worker.js').then((worker) => worker.default);
