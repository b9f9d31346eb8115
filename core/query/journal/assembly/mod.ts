// What the command line's own module takes from here.
export * from "./record";
