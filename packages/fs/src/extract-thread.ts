import { serve } from "@tuckbox/block/internal/serve";
import { writeBatch } from "./batch.js";

serve(async () => writeBatch);
