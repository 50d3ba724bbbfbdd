import { MemoryStore } from '../../support/memory-store.js';
import { storeContract } from './store-contract.js';

storeContract(() => new MemoryStore());
